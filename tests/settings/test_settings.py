"""A wrong setting is refused with its file, its key and a fix."""

import polars as pl
import pytest
from support import CLOSING, OPENING, policy

import inforce
from inforce.settings.load import load_assumptions

BASIS, PRODUCTS, COMPANY = "bases/2026-03-31.toml", "products.toml", "inforce.toml"


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (BASIS, "inflation = 0.04", "inflaton = 0.04", "default: inflaton is not known. Did you mean inflation?"),
        (BASIS, "inflation = 0.04", "", "has no inflation for product ANNUITY"),
        (BASIS, "inflation = 0.04", "inflation = 4%", "Correct this line: inflation = 4%"),
        (BASIS, "inflation = 0.04", 'inflation = "4%"', "default.inflation: '4%' is not a number"),
        (BASIS, "inflation = 0.04", "inflation = true", "True is not a number"),
        (BASIS, "inflation = 0.04", "inflation = nan", "nan is not a number"),
        (BASIS, "inflation = 0.04", "inflation = []", "the list of rules is empty"),
        (BASIS, "interest = 0.065", "interest = 6.5", "write 0.065 for 6.5%"),
        (BASIS, "death_expense = 1500", "death_expense = -1", "-1 is not an amount"),
        (
            BASIS,
            "value = 520",
            "valu = 520",
            "rule 1: it has no answer. Add value. valu is not known. Did you mean value?",
        ),
        (BASIS, "paying = true", 'paying = "yes"', "paying = 'yes' must be true or false"),
        (BASIS, "paying = true, ", "", "rule 2: it can never apply"),
        (BASIS, "[1, 5]", "[5, 1]", "projection_year = [5, 1] is not a range"),
        (BASIS, '"paid_up"', '"paidup"', "status 'paidup' is not known. Did you mean paid_up?"),
        (BASIS, 'status = "paid_up"', 'product = "ENDW"', "Did you mean ENDOW?"),
        (BASIS, 'status = "paid_up"', "branch = 901", "branch = 901 must be a text in quotes"),
        (BASIS, '"ialm-1994-96"', '"ialm-94-96"', "Did you mean ialm-1994-96?"),
        (BASIS, "factor = 0.9", "factor = 90", "factor = 90 is outside 0 to 10"),
        (BASIS, "[segment.life_par]", "[segment.life_parr]", "has no segment life_parr. Did you mean life_par?"),
        (BASIS, "[product.WHOLE_PAR]", "[product.WHOLE]", "Did you mean WHOLE_PAR?"),
        (PRODUCTS, 'kind = "term"', 'kind = "trem"', "TERM.kind: 'trem' is not a kind of product. Did you mean term?"),
        (PRODUCTS, 'segment = "annuity_non_par"', "", "ANNUITY.segment is missing"),
        (PRODUCTS, "[18, 60]", "[60, 18]", "TERM.limits.entry_age: [60, 18] is not a range"),
        (PRODUCTS, "[ENDOW]", "[term]", "TERM and term differ only in case"),
        (COMPANY, "grace_months = 1", "grace_months = -1", "persistency.grace_months = -1"),
        (COMPANY, "[persistency]", "[checks.zonal_totl]\n[persistency]", "Did you mean zonal_total?"),
        (COMPANY, "[persistency]", "[checks.zonal_total]\ntolerance = 0.5\n[persistency]", "must say which it is"),
        (
            COMPANY,
            "[persistency]",
            "[checks.vanished]\ntolerance = { percent = 1 }\n[persistency]",
            "takes no tolerance",
        ),
        (COMPANY, "[persistency]", 'required_sources = ["movement"]\n[persistency]', "Did you mean movements?"),
        (COMPANY, "[persistency]", '[schedule]\nzone = "Asia/Kolkatta"\n[persistency]', "Did you mean Asia/Kolkata?"),
        (COMPANY, "[persistency]", "[layout.x]\nheader_line = 2\n[persistency]", "does not say which files"),
        (
            COMPANY,
            "[persistency]",
            '[layout.x]\nfiles = "*"\ncolumns.sum_asured = "S"\n[persistency]',
            "Did you mean sum_assured?",
        ),
        (
            COMPANY,
            "[persistency]",
            '[layout.x]\nfiles = "*"\ncodes.status.1 = "live"\n[persistency]',
            "'live' is not a known code",
        ),
        (
            COMPANY,
            "[persistency]",
            '[layout.x]\nfiles = "*"\nunits.term = "lakhs"\n[persistency]',
            "lakhs does not fit",
        ),
    ],
)
def test_wrong_setting(example, cli, file, old, new, said):
    example.edit(file, old, new)
    result = cli("run", CLOSING, "-w", example.root)
    assert result.status == 2
    assert file in result.err
    assert said in result.err
    assert not (example.root / "results").exists()


def test_a_rule_on_a_column_that_no_file_has_is_refused(example):
    example.edit(BASIS, 'status = "paid_up"', 'chanel = "bank"')
    step = example.run(must_finish=False).steps["reserve"]
    assert step.exit_status == 2
    assert "chanel is not a key or a policy column. Did you mean channel?" in step.reason


def test_value_refuses_an_unknown_column_only_for_the_products_that_test_it(insurer):
    insurer.edit(BASIS, 'status = "paid_up"', 'sexx = "F"')
    workspace = inforce.Workspace(insurer.root)
    assert workspace.value(pl.DataFrame([policy()]), CLOSING).height == 1
    with pytest.raises(inforce.SettingsError, match=r"Did you mean sex\?"):
        workspace.value(pl.DataFrame([policy(product="ENDOW_PAR")]), CLOSING)


def test_the_latest_basis_on_or_before_the_date_applies(insurer):
    text = (insurer.root / BASIS).read_text()
    insurer.write("bases/2026-09-30.toml", text)
    insurer.write("bases/2026-12-31.toml", "not yet written")
    assert load_assumptions(insurer.root, OPENING).basis_file == BASIS
    assert load_assumptions(insurer.root, CLOSING).basis_file == "bases/2026-09-30.toml"
    insurer.write("bases/30-09-2026.toml", text)
    with pytest.raises(inforce.SettingsError, match="must be named for the date"):
        load_assumptions(insurer.root, CLOSING)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_on_windows(insurer, encoding):
    clean = load_assumptions(insurer.root, CLOSING)
    insurer.write(BASIS, ("# é\n" + (insurer.root / BASIS).read_text()).replace("\n", "\r\n").encode(encoding))
    assert load_assumptions(insurer.root, CLOSING) == clean


def test_a_file_in_tables_overrides_a_built_in_one(insurer):
    insurer.write("tables/IALM-2006-08.csv", "age,qx\n0,0.5\n1,1\n")
    assert load_assumptions(insurer.root, CLOSING).tables["ialm-2006-08"].ultimate == {0: 0.5, 1: 1}
