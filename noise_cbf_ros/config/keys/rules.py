"""The keys that state limits as rules: for all, for a class of buildings, or for one place."""

from noise_cbf_ros.config.key import Key, dose_key, level_key

RULE = "noise.limits[]"
_WEEK = 604_800


def _own_rules(entry: str, whose: str) -> dict[str, Key]:
    return {
        f"{entry}.limits": Key(
            f"{whose} own rules. Each replaces the general rule of the same kind, hours and window.",
            kind="list", kernel="acoustic", entries=RULE,
        ),
        f"{entry}.inherit": Key(
            "Whether the other rules of noise.limits hold there too. They do unless this is false.",
            kind="flag", kernel="acoustic",
        ),
    }  # fmt: skip


KEYS = {
    "noise.limits": Key("Rules, all of which must hold.", kind="list", kernel="acoustic"),
    f"{RULE}.laeq_db": level_key("Limit on the average level over the hours of each day, or over a window."),
    f"{RULE}.lamax_db": level_key("Limit on the level at any moment."),
    f"{RULE}.lden_db": level_key("Limit on each calendar day's day-evening-night level."),
    f"{RULE}.dnl_db": level_key("Limit on each calendar day's day-night level."),
    f"{RULE}.from": Key("When the rule's hours begin. Without hours it holds all day.", kind="clock"),
    f"{RULE}.to": Key("When they end, on the next day if that is no later.", kind="clock"),
    f"{RULE}.window": Key("Makes laeq_db hold for every span of this length.", "s", low=1, high=_WEEK),
    "noise.classes": Key("Limits for the places that have one of some map tags or names.", kind="list"),
    "noise.classes[].tags": Key("Map tags, each as key=value. * stands for any text.", kind="texts"),
    "noise.classes[].names": Key("Names of buildings or receivers. * stands for any text.", kind="texts"),
    "noise.classes[].limit": dose_key("The class's own limit, in place of noise.limit."),
    "noise.classes[].limit_db": level_key("The class's own limit, in place of noise.limit_db."),
    **_own_rules("noise.classes[]", "The class's"),
    **_own_rules("map.buildings[]", "The building's"),
    **_own_rules("map.receivers[]", "The receiver's"),
}
