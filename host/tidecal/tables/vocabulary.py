"""The words of headers, in English and Chinese. An underscore stands for a space."""

from enum import Enum, auto


class Word(Enum):
    POINT = auto()
    REFERENCE = auto()
    INDICATION = auto()
    # Alone it means the indication, but "gauge 1" and "gauge 2" are not repeats.
    INSTRUMENT = auto()
    ERROR = auto()
    DIRECTION = auto()
    RISING = auto()
    FALLING = auto()
    STAGE = auto()
    AS_FOUND = auto()
    AS_LEFT = auto()
    START = auto()
    STOP = auto()
    STRUCK = auto()
    REASON = auto()
    SERIAL = auto()
    REPEAT = auto()
    # Calculated from the readings.
    SUMMARY = auto()
    REPEATABILITY = auto()
    # About the readings.
    REMARK = auto()
    TIME = auto()
    # Changes nothing.
    FILLER = auto()


_SPELLINGS = {
    Word.POINT: """point points setpoint nominal target
        校准点 检定点 测量点 测试点 检测点 试验点 测点 标称 名义 设定""",
    Word.REFERENCE: "reference ref standard std true actual 标准 标准器 参考 参照 真值 实际 约定",
    Word.INDICATION: """indication indications indicated reading readings measured measurement
        measurements observed observation observations display displayed
        示值 读数 测量值 测得值 实测 显示 指示 观测""",
    Word.INSTRUMENT: """gauge gage instrument device sensor dut uut uuc under_test radar
        雷达 被检 被校 被测 受检 仪器 验潮仪 潮位仪 水位计 传感器 浮标""",
    Word.ERROR: "error errors err deviation difference diff 误差 偏差 差值",
    Word.DIRECTION: "direction dir stroke pass 方向 行程",
    Word.RISING: """rising rise up upward upwards upscale upstroke ascending increasing forward
        flood 上行 上行程 正行程 正程 进程 上升 升程 正向 涨潮 升 涨 上 正""",
    Word.FALLING: """falling fall down downward downwards downscale downstroke descending
        decreasing reverse ebb 下行 下行程 反行程 逆行程 反程 下降 降程 反向 落潮 降 落 下 反""",
    Word.STAGE: "stage phase 阶段 状态",
    Word.AS_FOUND: """as_found asfound found as_received before before_adjustment
        调整前 调前 调修前 校准前 修理前 维修前""",
    Word.AS_LEFT: """as_left asleft left as_returned after after_adjustment adjusted
        调整后 调后 调修后 校准后 修理后 维修后""",
    Word.START: "start begin beginning initial 开始 起始 初始 起 始",
    Word.STOP: "stop end finish final 结束 终止 停止 截止 止 终",
    Word.STRUCK: """struck struck_out strike rejected excluded discarded void
        剔除 划去 划除 作废 舍弃""",
    Word.REASON: "reason because 原因 理由",
    Word.SERIAL: "no nr num number serial sn id index row item record 序号 编号 行号 点号",
    Word.REPEAT: "run runs repeat repeats rep trial cycle 测次 次数 重复 次 组",
    Word.SUMMARY: """mean average avg ave median sum total totals subtotal max maximum minimum
        range count sd stdev stddev std_dev st_dev standard_deviation std_deviation variance
        standard_error uncertainty hysteresis correction mpe mpev tolerance limit relative
        permissible verdict pass_fail summary 汇总
        平均 均值 中位数 合计 总计 小计 最大 最小 极差 标准差
        标准偏差 方差 不确定度 回差 回程误差 回程差 滞后 修正 允许 允差 相对 结论 判定""",
    Word.REPEATABILITY: "repeatability 重复性",
    Word.REMARK: """remark remarks note notes comment comments operator observer technician
        temperature temp humidity weather date timestamp origin found_at 出处
        备注 说明 注 记录人 操作员
        校准员 检定员 核验员 温度 气温 水温 湿度 气压 天气 日期""",
    Word.TIME: "time utc 时间 时刻",
    Word.FILLER: """value values level water tide height wave period frequency rainfall rain
        clock calibration cal test check of the at for out data 24_h 24h absolute stated
        值 数据 水位 潮位 高度 波高 周期 波周期 频率 雨量 降雨量 降水量 量筒 计时 时钟 校准
        检定 测量 测试 绝对 的 第 是否 玻璃量器""",
}

WORDS = {
    spelling.replace("_", " "): word
    for word, spellings in _SPELLINGS.items()
    for spelling in spellings.split()
}

# These mean something only as the whole of a cell.
SYMBOLS = {
    **dict.fromkeys(["s", "si", "u", "uc", "u_c", "n", "k", "σ", "x̄", "min"], Word.SUMMARY),
    **dict.fromkeys(["std", "std.", "s(x)", "∑"], Word.SUMMARY),
    **dict.fromkeys(["e", "δ", "δh", "δt", "δx"], Word.ERROR),
    **dict.fromkeys(["#", "i", "s/n"], Word.SERIAL),
    "↑": Word.RISING,
    "↓": Word.FALLING,
}

# A direction or a stage only if the cells under it say so.
TWO_SENSES = frozenset(["pass", "phase", "状态"])

YES = frozenset(["yes", "y", "true", "1", "x", "×", "√", "✓", "struck", "是", "剔除", "作废"])
NO = frozenset(["no", "n", "false", "0", "none", "否", "无"])
DITTO = frozenset(['"', "''", "〃", "同上", "ditto", "as above"])
