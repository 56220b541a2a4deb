"""The queue, the worker, and what training and rescoring jobs share."""
