import gc

# As on the command line. At Python's own threshold, looking for garbage takes a tenth of the tests' time.
gc.set_threshold(50_000)
