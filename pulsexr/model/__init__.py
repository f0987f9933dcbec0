"""The kinds of data, their time axes and labels, and the errors."""
