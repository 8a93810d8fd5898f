"""Many tables as one frame: the loads end to end, and the weather on their intervals."""
