"""Writers for each form that `analyze` reads. Each takes positions and a path, and returns any flags."""

import json

import h5py
import numpy as np
import pandas as pd
import scipy.io
import xlwt
from swimmers import spots

MATRIX = "--columns id=1,frame=2,x=3,y=4"


def wide(positions, names):
    frames, tracks, _ = positions.shape
    columns = [names(axis, track) for track in range(tracks) for axis in "xy"]
    return pd.DataFrame(positions.reshape(frames, -1), columns=columns)


def xlsx(positions, path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"notes": ["x and y in µm"]}).to_excel(book, sheet_name="about")
        spots(positions).to_excel(book, sheet_name="spots", startrow=3, startcol=1)


def xlsx_wide_with_dates(positions, path):
    table = wide(positions, "{}_{}".format)
    table.insert(0, "time", pd.date_range("2025-12-31 23:59:50", periods=len(table), freq="1s"))
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        spots(2 * positions).to_excel(book, sheet_name="other")
        table.to_excel(book, sheet_name="Run 2", index=False)
    return "--sheet 'run 2'"


def xls(positions, path):
    book, table = xlwt.Workbook(), spots(positions)
    sheet = book.add_sheet("spots")
    for row, values in enumerate([list(table), *table.values.tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(path)


def ods(positions, path):
    with pd.ExcelWriter(path, engine="odf") as book:
        spots(positions).to_excel(book, index=False)


def icy_xls(positions, path):
    book, row = xlwt.Workbook(), 0
    sheet = book.add_sheet("Tracks")
    for number, track in spots(positions).groupby("particle"):
        detections = [[None, None, s.frame, s.x, s.y, 0, 0] for s in track.itertuples()]
        for values in [[], ["track #", number], [None, None, "t", "x", "y", "z", "virtual"], *detections]:
            for column, value in enumerate(values):
                sheet.write(row, column, value)
            row += 1
    book.save(path)


def sleap(positions, path, scores=0.9, axes=None):
    """`axes` is an order other than SLEAP's own, which the file then states."""
    own = ["track", "xy", "node", "frame"]
    tracks = np.stack([3 * positions, positions], axis=-1).transpose(1, 2, 3, 0)
    scores = np.broadcast_to(np.transpose(scores), tracks[:, 0, 0].shape)[:, None, None].repeat(2, axis=2)
    order = [own.index(axis) for axis in axes or own]
    with h5py.File(path, "w") as file:
        file.create_dataset("tracks", data=tracks.transpose(order), compression="gzip")
        file["point_scores"] = scores.transpose(order).squeeze(order.index(1))
        file["track_names"] = np.array([f"fly{track}" for track in range(len(tracks))], dtype="S")
        file["node_names"] = ["head", "thorax"]
        if axes:
            file["tracks"].attrs["dims"] = json.dumps(axes)
    return "--body-part thorax"


def trackmate_tracks(positions, path):
    def particle(track):
        detections = (f'<detection t="{s.frame}" x="{s.x}" y="{s.y}" z="0.0"/>' for s in track.itertuples())
        return f"<particle>{''.join(detections)}</particle>"

    body = "".join(particle(track) for _, track in spots(positions).groupby("particle"))
    text = f'<?xml version="1.0"?><Tracks spaceUnits="µm" frameInterval="1.0" timeUnits="s">{body}</Tracks>'
    path.write_text(text, encoding="utf-16")


def trackmate_project(positions, path):
    table = spots(positions)
    lines = ['<TrackMate><Model spatialunits="pixel" timeunits="frame"><AllSpots>']
    for s in table.itertuples():
        place = f'POSITION_X="{s.x}" POSITION_Y="{s.y}" POSITION_T="{s.frame}.0"'
        lines.append(f'<Spot ID="{s.Index}" FRAME="{s.frame}" {place}/>')
    lines.append("</AllSpots><AllTracks>")
    for number, track in table.groupby("particle"):
        links = zip(track.index[:0:-1], track.index[-2::-1], strict=True)
        edges = "".join(f'<Edge SPOT_SOURCE_ID="{one}" SPOT_TARGET_ID="{other}"/>' for one, other in links)
        lines.append(f'<Track TRACK_ID="{number}">{edges}</Track>')
    path.write_text("\n".join([*lines, "</AllTracks></Model></TrackMate>"]))


def matlab_matrix(positions, path):
    others = {"fps": 25, "note": "µ", "settings": {"size": 3}}
    scipy.io.savemat(path, {**others, "tr": spots(positions).values}, appendmat=False)
    return MATRIX


def matlab_compressed_array(positions, path):
    scipy.io.savemat(path, {"a": 2 * positions, "swimmers": positions}, appendmat=False, do_compression=True)
    return "--sheet swimmers"


def matlab_7_3(positions, path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["tr"] = spots(positions).values.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return MATRIX


def npy(positions, path):
    with path.open("wb") as file:
        np.save(file, positions)


def npy_fortran_big_endian(positions, path):
    npy(np.asfortranarray(positions.astype(">f4")), path)


def idtracker_hdf5(positions, path):
    with h5py.File(path, "w") as file:
        file["trajectories"], file["id_probabilities"] = positions, positions[..., :1]
        file["areas/mean"] = np.ones((3, 3))
        file.attrs["frames_per_second"] = 1


def idtracker_csv(positions, path):
    wide(positions, "{}{}".format).rename_axis("seconds").to_csv(path, na_rep="nan")


def wide_with_no_time(positions, path):
    wide(positions, lambda axis, track: f"{axis} (µm)").to_csv(path, index=False, sep=";", decimal=",")


def wide_as_pandas_renames(positions, path):
    wide(positions, lambda axis, track: f"{axis}.{track}" if track else axis).to_csv(path, index=False)


def tracker(positions, path):
    names = "".join(f"mass_{track},," for track in range(positions.shape[1]))
    path.write_text(f"#multi:\n,{names}\n" + wide(positions, lambda axis, _: axis).rename_axis("t").to_csv())


def pandas_unstacked(positions, path):
    spots(positions).set_index(["frame", "particle"]).unstack().to_csv(path)


def deeplabcut(positions, path):
    tracks = [f"mouse{track}" for track in range(positions.shape[1])]
    levels = [["net"], tracks, ["snout", "tail"], ["x", "y", "likelihood"]]
    columns = pd.MultiIndex.from_product(levels, names=["scorer", "individuals", "bodyparts", "coords"])
    tail = np.dstack([positions, np.ones(positions.shape[:2])])
    pd.DataFrame(np.dstack([3 * tail, tail]).reshape(len(tail), -1), columns=columns).to_csv(path)
    return "--body-part tail"


def folder_of_tracks(positions, path):
    path.mkdir()
    (path / "movie.avi").write_bytes(b"RIFF")
    for number, track in spots(positions).groupby("particle"):
        track[["frame", "x", "y"]].to_csv(path / f"drop{number}.csv", index=False)


def folder_of_recordings(positions, path):
    path.mkdir()
    spots(positions[:, :1]).to_csv(path / "a.csv")
    npy(positions[:, 1:], path / "b.npy")


def renamed(*names):
    return lambda positions, path: spots(positions).set_axis(names, axis=1).to_csv(path, sep="\t")


def mtrackj(positions, path):
    table = spots(positions)
    ids = {"CID": table.particle // 2, "TID": table.particle % 2}
    pd.DataFrame({**ids, "x [µm]": table.x, "y [µm]": table.y, "t [sec]": table.frame}).to_csv(path)


def r_row_names(positions, path):
    table = spots(positions)
    table.set_index(table.index + 1).to_csv(path, sep=" ", index_label=False)


def pandas_repeated_index(positions, path):
    spots(positions).set_index(["frame", "particle"], drop=False).to_csv(path)


def clock(start, style):
    def write(positions, path):
        table = spots(positions)
        times = pd.Timestamp(start) + pd.to_timedelta(table.pop("frame"), unit="s")
        table.assign(timestamp=times.dt.strftime(style)).to_csv(path)

    return write


def every_hundredth_frame(positions, path):
    table = spots(positions)
    table.assign(frame=100 * table.frame + 7).to_csv(path)
    return "--frame-time 0.01"


FORMS = {
    **{
        write.__name__: write
        for write in (
            xlsx, xlsx_wide_with_dates, xls, ods, icy_xls, sleap, trackmate_tracks, trackmate_project, matlab_matrix,
            matlab_compressed_array, matlab_7_3, npy, npy_fortran_big_endian, idtracker_hdf5, idtracker_csv,
            wide_with_no_time, tracker, pandas_unstacked, deeplabcut, folder_of_tracks, folder_of_recordings,
            mtrackj, wide_as_pandas_renames, r_row_names, pandas_repeated_index, every_hundredth_frame,
        )
    },
    "cellprofiler": renamed("TrackObjects_Label_15", "ImageNumber", "Location_Center_X", "Location_Center_Y"),
    "fasttrack": renamed("id", "imageNumber", "xBody", "yBody"),
    "iso_times": clock("2024-02-28 23:59:50.25", "%Y-%m-%dT%H:%M:%S.%f+05:30"),
    "times_past_midnight": clock("2025-01-01 23:59:50", "%H:%M:%S"),
    "american_times": clock("2025-01-02 12:59:50", "%m/%d/%Y %I:%M:%S %p"),
}  # fmt: skip
