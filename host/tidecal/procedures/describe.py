"""What a job's [parameters], or `--set`, can change in a procedure."""

from tidecal.messages import Text
from tidecal.procedures.model import Input, Procedure

# {unit} stands for the procedure's.
_RULES = {
    "resolution": Text("Resolution of the instrument", "被校器具的分辨力"),
    "mpe": Text(
        'Maximum permissible error, such as "1 {unit}" or "0.1 % of reading"; no verdict without it',
        "最大允许误差，如“1 {unit}”或“0.1 % of reading”；未给出则不作符合性判定",
    ),
    "decision_rule": Text(
        "Decision rule: jjf1094, simple, guard-band or guard-band-binary",
        "判定规则：jjf1094、simple、guard-band 或 guard-band-binary",
    ),
    "guard_band": Text(
        "Width of the guard band under the guard-band rules, as a multiple of U",
        "guard-band 规则下保护带的宽度，以 U 的倍数表示",
    ),
    "estimate": Text(
        "The result at a point: the mean of its readings, or the first",
        "各点的结果：取平均值（mean）或第一次读数（first）",
    ),
    "repeatability": Text(
        "How s is found: bessel, pooled, range or columns",
        "重复性的评定方法：贝塞尔法（bessel）、合并（pooled）、极差法（range）或按列（columns）",
    ),
    "repeatability_of": Text(
        "Repeatability of one reading (u = s) or of the mean (u = s/√n)",
        "重复性按单次读数（reading，u = s）或平均值（mean，u = s/√n）计",
    ),
    "repeatability_s": Text(
        'Standard deviation of one reading from an earlier study, such as "0.5 {unit}"',
        "预先评定的单次测量实验标准偏差，如“0.5 {unit}”",
    ),
    "repeatability_dof": Text(
        "Degrees of freedom of that study, such as 9 for ten readings",
        "预先评定的自由度，如 10 次测量为 9",
    ),
    "k": Text("Coverage factor", "包含因子"),
    "coverage_probability": Text(
        'Takes k from Student\'s t instead, such as "95 %"', "改由 t 分布确定 k，如“95 %”"
    ),
    "rounding": Text(
        "How U is rounded: up or nearest", "U 的修约：只进不舍（up）或就近（nearest）"
    ),
    "round_to": Text(
        'What U is rounded to: "resolution", "2 digits" or a step such as "0.1 {unit}"',
        "U 的修约间隔：“resolution”、“2 digits”或如“0.1 {unit}”的间隔",
    ),
}
# A fit to a continuous run brings its own estimate and type A uncertainty.
_ONLY_FOR_READINGS = ("estimate", "repeatability")


def _input_lines(name: str, source: Input) -> list[tuple[str, str, Text]]:
    def meaning(en: str, zh: str) -> Text:
        return Text(f"{source.title.en}: {en}", f"{source.title.say('zh')}：{zh}")

    if source.negligible:
        size = meaning("negligible, but counted if changed", "可忽略；修改后则计入")
    elif source.U:
        size = meaning("expanded uncertainty", "扩展不确定度")
    elif source.u:
        size = meaning("standard uncertainty", "标准不确定度")
    else:
        size = meaning("half-width", "区间半宽度")
    lines = [
        (name, source.size, size),
        (f"{name}_k", source.k, meaning("coverage factor", "包含因子")),
        (f"{name}_probability", source.probability, meaning("coverage probability", "包含概率")),
        (f"{name}_dof", source.dof, meaning("degrees of freedom", "自由度")),
    ]
    return [(key, value, text) for key, value, text in lines if value]


def parameter_lines(procedure: Procedure) -> list[tuple[str, str, Text]]:
    """(key, default as a job would type it, meaning). The default is "" where there is none."""
    unit, fitted = procedure.unit, procedure.acquisition.mode == "continuous"
    rules = [
        (
            key,
            getattr(procedure.rules, key),
            Text(text.en.format(unit=unit), text.zh.format(unit=unit)),
        )
        for key, text in _RULES.items()
        if not (fitted and key.startswith(_ONLY_FOR_READINGS))
    ]
    own = [(name, each.value, each.title) for name, each in procedure.parameters.items()]
    for name, source in procedure.inputs.items():
        own += _input_lines(name, source)
    return rules[:2] + own + rules[2:]
