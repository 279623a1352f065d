"""Building the standalone application. Not part of the installed one."""
