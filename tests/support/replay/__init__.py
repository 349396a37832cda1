"""Works a stored result out again from the study's keys and data, in plain loops over steps, rows and years.

It is written from the docs and imports nothing of Hubplan, so that the two cannot share a mistake. Start at `plans.py`.
"""
