"""The hybrid method of Cho, Goude, Brossat and Yao: a weekly trend plus a curve regression."""
