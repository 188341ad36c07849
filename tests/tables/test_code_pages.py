import pytest
from helpers import DATA

import wfopt

NAMES = [
    ("gbk", "销售部 人力资源部 财务部 研发中心"),
    ("gbk", "销售部 人力资源部 财务部 玥华分公司"),
    ("gbk", "销售部 人力資源部 財務部 研發中心"),
    ("cp949", "영업부 인사부 재무부 연구소"),
    ("cp949", "영업부 인사부 재무부 똠방사업부"),
    ("cp949", "영업부 인사부 재무부 硏究所"),
    ("cp950", "銷售部 人力資源部 財務部 研發中心"),
    ("cp932", "営業部 人事部 経理部 研究開発センター"),
    ("cp1251", "Продажи Кадры Финансы Разработка"),
    ("cp1256", "المبيعات المالية البحوث الإدارة"),
    ("cp874", "ฝ่ายขาย ฝ่ายบุคคล การเงิน วิจัย"),
]


def test_a_character_outside_gb2312():
    org = wfopt.load(DATA / "cases" / "windows_gbk.csv")
    assert list(org.to_frame().unit.unique()) == ["销售部", "人力资源部", "财务部", "研发中心", "玥华分公司"]
    assert "read as gbk" in org.notes[0]


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_the_code_pages_that_windows_writes_are_told_apart(tmp_path, encoding, names):
    rows = "".join(f"{name},{level},100,10%,{level}0000\n" for name in names.split() for level in (1, 2))
    (path := tmp_path / "levels.csv").write_bytes(f"unit,level,headcount,attrition,wage\n{rows}".encode(encoding))
    assert list(wfopt.load(path).to_frame().unit.unique()) == names.split()
