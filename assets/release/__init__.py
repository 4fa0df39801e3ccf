"""Publishing the results, with an account of the inputs."""
