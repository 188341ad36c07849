"""Files are opened and decoded however they were saved."""

import gzip

import pytest
from helpers import DATA, codes, issues_of

import wfopt

CASES = DATA / "cases"
HEADER = "unit,level,headcount,attrition,wage\n"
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
    org = wfopt.load(CASES / "windows_gbk.csv")
    assert list(org.to_frame().unit.unique()) == ["销售部", "人力资源部", "财务部", "研发中心", "玥华分公司"]
    assert codes(org)[0] == "guessed_encoding" and "gbk" in org.issues[0].message


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_the_code_pages_that_windows_writes_are_told_apart(tmp_path, encoding, names):
    rows = "".join(f"{name},{level},100,10%,{level}0000\n" for name in names.split() for level in (1, 2))
    (path := tmp_path / "levels.csv").write_bytes((HEADER + rows).encode(encoding))
    assert list(wfopt.load(path).to_frame().unit.unique()) == names.split()


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Младший бухгалтер"), ("cp932", "課長補佐"), ("cp1252", "Geschäftsführer £")]
)
def test_one_name_may_be_enough(tmp_path, encoding, name):
    (path := tmp_path / "levels.csv").write_text(f"{HEADER}A,{name},5,10%,3\n", encoding=encoding)
    assert wfopt.load(path).to_frame().level[0] == name


def test_an_encoding_is_guessed_with_a_note_unless_it_is_given():
    guessed, given = (wfopt.load(CASES / "polish_cp1250.csv", encoding=encoding) for encoding in (None, "cp1250"))
    assert guessed == given and given.to_frame().level[0] == "Młodszy księgowy"
    [issue] = set(guessed.issues) - set(given.issues)
    assert (issue.code, issue.place.file) == ("guessed_encoding", str(CASES / "polish_cp1250.csv"))
    assert "--encoding" in issue.remedy


@pytest.mark.slow
def test_the_commands_take_an_encoding(cli):
    polish = ("solve", CASES / "polish_cp1250.csv", "--starts=1")
    assert "--encoding" in cli(*polish).stderr
    assert cli(*polish, "--encoding", "cp1250", "--json")["plan"][0]["level"] == "Młodszy księgowy"
    assert "rot13" in cli(*polish, "--encoding", "rot13", status=2).stderr
    columns = ("--level", "等級", "--wage", "給与", "--years-in-level", "年数", "--left", "退職", "--out", "model.toml")
    assert cli("calibrate", CASES / "shift_jis.csv", *columns, "--json")["estimates"][0]["headcount"] == 17


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "levels.csv").write_bytes(f"{HEADER}Général,Élève,5,10%,3\n".encode() + b"\n* caf\xe9\n")
    assert wfopt.load(tmp_path / "levels.csv").to_frame().level[0] == "Élève"


def test_gzip(tmp_path):
    packed = gzip.compress((CASES / "total_gesamt.csv").read_bytes())
    (tmp_path / "levels.csv.gz").write_bytes(packed)
    assert wfopt.load(tmp_path / "levels.csv.gz") == wfopt.load(CASES / "total_gesamt.csv")
    (tmp_path / "levels.csv.gz").write_bytes(packed[:-20])
    assert codes(issues_of(wfopt.load, tmp_path / "levels.csv.gz")) == ["damaged_file"]
