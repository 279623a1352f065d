"""The true sampled loop in time: continuous structure, sampler, filter, latency and hold."""
