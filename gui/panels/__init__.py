"""The left-hand column of parameters, and the verdict above the plots."""
