"""Geometry kernels: the edge index, profiles along rays, hulls and detours."""
