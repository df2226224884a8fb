import os

import jax

# A second device shows that each array stays where it was.
os.environ["XLA_FLAGS"] = os.environ.get("XLA_FLAGS", "") + " --xla_force_host_platform_device_count=2"
jax.config.update("jax_enable_x64", True)
