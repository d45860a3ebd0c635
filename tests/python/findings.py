"""Reads what `analyze --json` says of measured tracks."""

import re

import numpy as np


def kinds(result):
    return [finding["kind"] for finding in result["quality"]["findings"]]


def only_finding(result, kind):
    findings = result["quality"]["findings"]
    assert kinds(result) == [kind], result["warnings"]
    assert findings[0]["message"] in result["warnings"]
    return findings[0]


def advice(finding):
    return "--frame-time 0.1 " + re.search(r"--[a-z-]+( [\d.]+)?", finding["message"])[0]


def msd(result):
    return np.array(result["groups"][0]["msd"][:5])


def is_within_errors(result, key, truth):
    """Three standard errors, which chance passes once in 370."""
    group = result["groups"][0]
    return abs(group[key] - truth) < 3 * group[f"{key}_error"]


def is_right_or_withheld(result, key, truth):
    return result["groups"][0][key] is None or is_within_errors(result, key, truth)
