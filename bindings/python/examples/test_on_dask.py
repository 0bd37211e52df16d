"""Holds the example on a local cluster against one process: `python -m unittest discover bindings/python/examples`."""

import unittest

import numpy
import on_dask
from distributed import Client, LocalCluster


class OnDask(unittest.TestCase):
    def test_a_cluster_agrees_with_one_process(self) -> None:
        series = on_dask.simulate(count=12, length=3, seed=1)
        f = on_dask.model(3, series[0])
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        with cluster, Client(cluster) as client, client.get_executor() as executor:
            drift = on_dask.fit(series, executor.map)
            rows = on_dask.sample(f, drift, 1000, 3, executor.map)
        self.assertAlmostEqual(drift, on_dask.fit(series, map), places=6)
        numpy.testing.assert_allclose(rows, on_dask.solve(f, drift).sample(1000, seed=1), rtol=1e-6)

        # The same likelihood by the midpoint rule, with the levels up to 15.
        grid = numpy.arange(0.01, 15, 0.02)

        def log_likelihood(drift: float) -> float:
            move = numpy.exp(-((grid - grid[:, None] - drift) ** 2) / 2)
            first, second, third = numpy.exp(-(((series.T[:, :, None] - grid) / on_dask.NOISE) ** 2) / 2)
            z = (((first * (grid < 2)) @ move * second) @ move * third).sum(axis=1)
            return float(numpy.log(z / ((grid < 2) @ move @ move).sum()).sum())

        self.assertGreater(log_likelihood(drift), max(log_likelihood(drift - 0.005), log_likelihood(drift + 0.005)))
