"""The ray tracer: what surrounds its kernels."""
