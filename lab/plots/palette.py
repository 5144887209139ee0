"""One colour for each role, on every page. They are Okabe and Ito's, and read on light and dark grounds."""

ORIGINAL = "#8b929c"  # the untilted process, crude sampling
CURRENT = "#2590dc"  # the measure or estimate under study
OPTIMAL = "#e69f00"  # the optimum, the exact value, the law that should hold
TARGET = "#009e73"  # the event, hits, what is good
BAD = "#e0561b"  # misses, blame, what is wrong
ACCENT = "#cc79a7"  # outlines, levels, thresholds
SERIES = (CURRENT, TARGET, ACCENT, BAD, "#56c4d9", "#9a7fe0", "#a8a324", ORIGINAL)  # for methods, transitions, chains

# Ramps rise in opacity, so that low values fade into either ground.
RAMPS = {
    "calm": tuple(f"#8a6fdc{round(8 + 3.4 * step):02x}" for step in range(32)),
    "heat": tuple(f"#e0561b{round(6 + 7.6 * step):02x}" for step in range(32)),
    "signed": tuple(f"{CURRENT if step < 0 else BAD}{6 + 11 * abs(step):02x}" for step in range(-16, 17)),
}


def series(index: int) -> str:
    return SERIES[index % len(SERIES)]
