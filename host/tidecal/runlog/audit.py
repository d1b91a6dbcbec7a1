"""What a reviewer must know about a log: damage, an unfinished run, resets and faults."""

from collections import Counter
from collections.abc import Iterable, Iterator

from tidecal.messages import Notice, notice
from tidecal.readings.model import Provenance
from tidecal.runlog.contents import RunLog
from tidecal.runlog.wording import BOOTS, FAULTS, VOIDS, word_for
from tidecal_protocol.codes import Boot, End

_MOST_LISTED = 20


def _spans(spans: Iterable[tuple[int, int]]) -> str:
    texts = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + more


def losses(run: RunLog) -> Iterator[Notice]:
    log, name = run.log, run.name
    if log.missing:
        spans = _spans(log.missing)
        yield notice(
            "records-missing",
            f"{name}: damaged or missing records: {spans}. Pull the log again.",
            f"{name}：以下记录损坏或缺失：{spans}。请重新上传日志。",
        )
    if log.conflicting:
        spans = _spans((number, number) for number in log.conflicting)
        yield notice(
            "records-conflict",
            f"{name}: two different records each claim number {spans}; neither is used.",
            f"{name}：编号 {spans} 各有两条不同的记录，均未采用。",
        )
    if log.unreadable_bytes and not log.missing:
        yield notice(
            "bytes-unreadable",
            f"{name}: {log.unreadable_bytes} bytes belong to no intact record.",
            f"{name}：有 {log.unreadable_bytes} 字节不属于任何完好的记录。",
        )


def unfinished(run: RunLog) -> Iterator[Notice]:
    name, after = run.name, run.log.last_number
    if run.end is None:
        yield notice(
            "run-unfinished",
            f"{name}: the log has no end record, so anything after record {after} is missing. "
            "Finish the run with `tidecal run`, or pull the log again.",
            f"{name}：日志没有结束记录，第 {after} 条之后的记录缺失。请结束本次校准或重新上传日志。",
        )
    elif run.end["cause"] == End.FLASH_FULL:
        yield notice(
            "flash-full",
            f"{name}: the run ended early because the controller's flash was full.",
            f"{name}：控制器存储已满，校准提前结束。",
        )
    elif run.end["cause"] != End.COMPLETE:
        yield notice(
            "run-stopped",
            f"{name}: the run was stopped before all its steps were taken.",
            f"{name}：校准在完成全部步骤之前被终止。",
        )


def _events(run: RunLog) -> Iterator[Notice]:
    boots = Counter(record["cause"] for record in run.all("boot") if record["cause"] != Boot.START)
    for cause, count in boots.items():
        why = word_for(BOOTS, cause)
        yield notice(
            "run-resumed",
            f"The run was resumed after {why.en} ({count} in all).",
            f"校准在{why.zh}后恢复（共 {count} 次）。",
        )
    for record in run.all("void")[:_MOST_LISTED]:
        why, step = word_for(VOIDS, record["cause"]), record["step"] + 1
        yield notice(
            "run-void",
            f"An attempt at timed run {step} is void: {why.en}.",
            f"第 {step} 次计时的一次尝试作废：{why.zh}。",
        )
    faults: Counter[tuple[int, int]] = Counter()
    for record in run.all("fault"):
        faults[record["channel"], record["fault"]] += record["count"]
    names = dict(enumerate(each.name for each in run.setup.notes.channels))
    for (channel, fault), count in faults.most_common(_MOST_LISTED):
        name, why = names.get(channel, channel), word_for(FAULTS, fault)
        yield notice(
            "channel-fault",
            f'Channel "{name}": {why.en} ({count} in all). No fault became a reading.',
            f"通道“{name}”：{why.zh}（共 {count} 次），均未计入读数。",
        )


def provenance_of(
    run: RunLog, disagreeing: list[int], vouched: bool, gaps: Iterable[Notice] = ()
) -> Provenance:
    """`vouched`: the closing sums show that no record which bears on a result is lost."""
    setup, header = run.setup, run.header
    assert header
    first_boot = min((record.number for record in run.all("boot")), default=0)
    lost = [last for _, last in run.log.missing if last >= first_boot or not first_boot]
    found = list(losses(run))
    damage = found if (lost and not vouched) or run.log.conflicting else []
    if disagreeing and not lost:
        spans = _spans((number, number) for number in disagreeing)
        found = damage = [
            *found,
            notice(
                "sums-disagree",
                f"{run.name}: what the controller computed in record {spans} differs from what "
                "its raw readings give. Do not rely on this log.",
                f"{run.name}：记录 {spans} 中控制器的计算结果与原始读数不符。请勿采信此日志。",
            ),
        ]
    incomplete = tuple(unfinished(run)) or tuple(gaps)
    return Provenance(
        name=run.name,
        warnings=(*found, *incomplete, *_events(run)),
        simulated=bool(header["simulated"]),
        incomplete=incomplete,
        damage=tuple(damage),
        started=run.time_of(next(iter(run.all("clock")), None)),
        ended=run.time_of(run.end),
        controller=(
            f"{header['board']} {header['controller']}, "
            f"firmware {header['firmware']} on {header['interpreter']}"
        ),
        job_text=setup.notes.job,
        procedure_text=setup.notes.procedure,
        parameters={"capture_latency": f"{header['latency_ms']} ms"},
    )
