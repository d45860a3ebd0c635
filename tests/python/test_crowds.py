"""Collective measures against freud and against what is known, and XYZ files in a real reader."""

import ase.io
import dropwake as dw
import freud
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::dropwake.DropwakeWarning")
BOX = {"model": "grid", "backend": "cpu", "seed": 1, "nu": 0}
SIDE, COUNT = 40, 220


@pytest.fixture(scope="module")
def run():
    motors = {"repulsion": 100, "propulsion": 8, "tau": 5, "boundary": "periodic"}
    return dw.simulate(**BOX, **motors, box=SIDE, droplets=COUNT, duration=8, save_every=0.5, trajectories=3)


@pytest.fixture(scope="module")
def crowd(run):
    return dw.analyze(run, discard=4).groups[0]["crowd"]


@pytest.fixture(scope="module")
def systems(run):
    """As [box, frame]."""
    box, frames = freud.Box.square(SIDE), run.position.sel(time=slice(4, None)).values
    flat = np.pad(frames, [(0, 0), (0, 0), (0, 1)]).reshape(len(frames), 3, COUNT, 3)
    return [[(box, box.wrap(points)) for points in flat[:, index]] for index in range(3)]


def check(crowd, key, systems, measure, tolerance):
    by_box = np.array([np.mean([measure(system) for system in frames], axis=0) for frames in systems])
    np.testing.assert_allclose(crowd[key], by_box.mean(0), atol=tolerance)
    np.testing.assert_allclose(crowd[f"{key}_error"], by_box.std(0, ddof=1) / 3**0.5, atol=tolerance)


def test_the_pair_correlation_is_freuds(crowd, systems):
    r = crowd["r"]
    rdf = freud.density.RDF(len(r), r[-1] + r[0], normalization_mode="finite_size")
    # freud works in f32, so a pair may fall into the next bin. One pair near contact adds 0.002.
    check(crowd, "pair_correlation", systems, lambda system: rdf.compute(system).rdf.copy(), 0.005)


def test_the_clusters_are_freuds(crowd, systems):
    def sizes(system):
        found = freud.cluster.Cluster().compute(system, neighbors={"r_max": crowd["cluster_distance"]})
        return np.bincount(found.cluster_idx)

    def shares(system):
        edges = [*crowd["cluster_size"], COUNT + 1]
        return np.histogram(sizes(system), edges, weights=sizes(system) / COUNT)[0]

    check(crowd, "largest_cluster_share", systems, lambda system: sizes(system).max() / COUNT, 1e-9)
    check(crowd, "cluster_size_share", systems, shares, 1e-9)
    check(
        crowd,
        "largest_cluster_by_time",
        [[frames] for frames in systems],
        lambda frames: [sizes(s).max() / COUNT for s in frames],
        1e-9,
    )


def test_the_local_density_is_freuds(crowd, systems):
    along = SIDE * ((np.arange(8) + 0.5) / 8 - 0.5)
    probes = [(x, y, 0) for x in along for y in along]

    def counts(system):
        density = freud.density.LocalDensity(crowd["probe_radius"], 1e-6).compute(system, probes)
        return np.rint(density.num_neighbors).astype(int)

    def clumping(system):
        mean = COUNT * np.pi * 25 / SIDE**2
        return np.mean((counts(system) - mean) ** 2) / mean

    def shares(system):
        return np.bincount(counts(system), minlength=len(crowd["local_density"])) / 64

    check(crowd, "local_density_share", systems, shares, 1e-9)
    check(crowd, "clumping", systems, clumping, 1e-9)
    assert np.dot(crowd["local_density"], crowd["local_density_share"]) == pytest.approx(0.432, rel=0.03)


def test_the_structure_factor_is_the_sum_over_the_lattice_and_freuds(crowd, systems):
    k, unit = np.array(crowd["k"]), 2 * np.pi / SIDE
    waves = unit * np.mgrid[-len(k) : len(k) + 1, -len(k) : len(k) + 1].reshape(2, -1).T
    ring = np.rint(np.linalg.norm(waves, axis=1) / unit).astype(int)

    def direct(system):
        squares = np.abs(np.exp(1j * waves @ system[1][:, :2].T).sum(1)) ** 2 / COUNT
        return (np.bincount(ring, squares) / np.maximum(np.bincount(ring), 1))[1 : len(k) + 1]

    # Positions in f32 are good to 2e-6, which gives phases to 1e-5.
    check(crowd, "structure_factor", systems, direct, 1e-3)

    # freud's S(k) takes only a box in three dimensions. One this thin has no wave vector out of the plane.
    thin = freud.Box(SIDE, SIDE, 0.5)
    theirs = freud.diffraction.StaticStructureFactorDirect(len(k), k[-1] + unit / 2, k[0] - unit / 2)
    for _, points in (system for frames in systems for system in frames):
        theirs.compute((thin, points), reset=False)
    # It takes one quadrant of the wave vectors, so the two differ by the noise of half a ring.
    assert np.mean(np.abs(theirs.S_k / crowd["structure_factor"] - 1)[4:]) < 0.06


def test_polar_order_is_that_of_the_steps(run, crowd):
    steps = run.position.astype(float).diff("time").sel(time=slice(4, None)).values.reshape(-1, COUNT, 2)
    directions = steps / np.linalg.norm(steps, axis=-1, keepdims=True)
    assert crowd["polar_order"] == pytest.approx(np.linalg.norm(directions.mean(1), axis=-1).mean())


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_an_ideal_gas_has_no_structure_within_its_errors(boundary):
    gas = dw.simulate(**BOX, boundary=boundary, box=30, droplets=60, duration=1, trajectories=600)
    crowd = dw.analyze(gas).groups[0]["crowd"]
    for key in ("pair_correlation", "structure_factor"):
        departures = (np.array(crowd[key]) - 1) / crowd[f"{key}_error"]
        assert 0.6 < np.sqrt(np.mean(departures**2)) < 1.5, key
    assert abs(crowd["clumping"] - crowd["clumping_random"]) < 4 * crowd["clumping_error"]
    assert (
        crowd["settled"]
        and abs(crowd["polar_order"] - crowd["polar_order_random"]) < 4 * crowd["polar_order_error"]
    )


def test_the_errors_of_one_box_match_the_scatter_of_many():
    flags = {"boundary": "periodic", "box": 24, "droplets": 30, "repulsion": 5, "epsilon": 4, "dt": 0.02}
    many = dw.simulate(**BOX, **flags, duration=600, save_every=1, trajectories=24)
    each = [dw.analyze(many.sel(trajectory=box), discard=20).estimates.iloc[0] for box in range(24)]
    values, errors = (np.array([row[f"crowd_clumping{end}"] for row in each]) for end in ("", "_error"))
    # The scatter of 24 is known to 15%.
    assert np.isfinite(errors).sum() >= 12 and 0.55 < values.std(ddof=1) / np.nanmean(errors) < 1.45


def test_xyz_opens_in_ase_with_its_box_and_loses_nothing(run, tmp_path):
    with pytest.warns(dw.DropwakeWarning, match="first box"):
        assert dw.export(run, tmp_path / "first.xyz")["droplets"] == COUNT
    dw.export(run, tmp_path / "run.xyz", droplets=f"{COUNT}-{2 * COUNT - 1}", stride=4)
    frames = ase.io.read(tmp_path / "run.xyz", ":")
    assert [frame.info["Time"] for frame in frames] == [0, 2, 4, 6, 8]
    last = frames[-1]
    assert (
        list(last.pbc) == [True, True, False]
        and last.cell[0, 0] == SIDE
        and abs(last.positions).max() <= SIDE / 2
    )
    # OVITO reads the images from map_shift.
    assert np.array_equal(last.arrays["map_shift"], last.arrays["periodic_image"])
    unwrapped = (last.positions + SIDE * last.arrays["map_shift"])[:, :2]
    np.testing.assert_allclose(unwrapped, run.position[-1, last.arrays["id"]], atol=1e-12)
