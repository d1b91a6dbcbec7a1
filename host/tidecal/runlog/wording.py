"""The controller's codes, in words."""

from tidecal.messages import Text
from tidecal_protocol.codes import Boot, Fault, Void

FAULTS: dict[int, Text] = {
    Fault.NONE: Text("no value yet", "尚无数值"),
    Fault.TIMEOUT: Text("no answer", "无应答"),
    Fault.CHECKSUM: Text("bad CRC or checksum", "校验错误"),
    Fault.MALFORMED: Text("answer not understood", "应答无法解析"),
    Fault.REFUSED: Text("the instrument refused", "仪器拒绝请求"),
    Fault.SENTINEL: Text("sentinel for no reading", "仪器返回无效值"),
    Fault.STATUS: Text("bad status", "状态异常"),
    Fault.RANGE: Text("out of range", "超出范围"),
    Fault.OVERRUN: Text("bytes may have been lost", "可能丢失字节"),
    Fault.STRAY_EDGE: Text("stray edge on the timing input", "计时输入出现多余脉冲"),
    Fault.IMPLAUSIBLE: Text("the times typed do not fit the run", "输入的时间与本次计时不符"),
}
BOOTS: dict[int, Text] = {
    Boot.POWER: Text("a power cut or reset", "断电或复位"),
    Boot.WATCHDOG: Text("a watchdog reset", "看门狗复位"),
    Boot.INTERRUPT: Text("Ctrl-C", "Ctrl-C 中断"),
    Boot.ERROR: Text("an error in the firmware", "固件错误"),
}
VOIDS: dict[int, Text] = {
    Void.RESET: Text(
        "the controller was reset, and could not tell afterwards how much time had passed",
        "控制器复位，之后无法确定已经过的时间",
    ),
    Void.LATE: Text("it was not stopped within the tolerance", "未在允许的时间内结束"),
    Void.SIGNAL_LOST: Text("the seconds signal was lost for 10 minutes", "秒脉冲中断超过 10 分钟"),
    Void.CLOCKS_DISAGREE: Text(
        "the stopwatch or the gauge's clock was stopped, set or restarted",
        "秒表或仪器时钟被停止、调整或重启",
    ),
    Void.NO_READING: Text(
        "the gauge's clock gave no reading within a minute of the stopwatch's signal",
        "秒表信号后一分钟内未读到仪器时钟",
    ),
}


def word_for(table: dict[int, Text], code: int) -> Text:
    return table.get(code) or Text(f"cause {code}", f"原因代码 {code}")
