"""The study's settings, typed. Each default is defined here and nowhere else."""
