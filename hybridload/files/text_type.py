"""One type of text column on every pandas.

pandas 3 calls it "str". On pandas 2, that name would turn a missing value into the word "nan".
"""

import numpy as np
import pandas as pd

if pd.__version__.startswith("2.2."):
    TEXT = pd.StringDtype("pyarrow_numpy")
else:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
