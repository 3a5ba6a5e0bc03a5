"""Products, basis and tables, resolved into the assumptions of each product."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from inforce.errors import SettingsError
from inforce.schemas.basis import DEFAULTS, NEVER_NIL, RATES_OF_BASIS, REQUIRED, Basis, Scope, Section
from inforce.schemas.products import RATES_OF_PRODUCT, Product, Products
from inforce.schemas.rate_table import RateTable
from inforce.schemas.rules import ANSWERS, BUILT_IN_FACTS, OneOf, Rule, Rules
from inforce.schemas.words import squash, suggestion
from inforce.settings.documents import Document, parse
from inforce.settings.idle import refuse_idle_settings

PRODUCTS_FILE = "products.toml"


@dataclass(frozen=True)
class Assumption:
    """The rules for one rate or amount, and the place in the settings that they come from."""

    name: str
    rules: Rules
    source: str | None
    illustrative: bool = False

    @property
    def place(self) -> str:
        return f"{self.name} in {self.source or 'the basis'}"


@dataclass(frozen=True)
class Plan:
    """A product with every assumption that applies to it."""

    code: str
    product: Product
    last_birthday: bool
    prudent_withdrawals: bool
    assumptions: Mapping[str, Assumption]

    def has(self, *keys: str) -> bool:
        """Whether the settings give any of these."""
        return any(self.assumptions[key].source for key in keys)


@dataclass(frozen=True)
class Assumptions:
    """Everything that the reserves depend on, apart from the policies and the date."""

    basis_file: str
    documents: Mapping[str, Document]
    plans: Mapping[str, Plan]
    tables: Mapping[str, RateTable]
    basis: Basis

    @property
    def company_level(self) -> Mapping[str, Scope]:
        return self.basis.company_level()

    def covered_by(self, scope: Scope) -> list[str]:
        return [code for code, plan in self.plans.items() if scope.covers(code, plan.product.segment)]

    @property
    def products(self) -> Products:
        return {code: plan.product for code, plan in self.plans.items()}

    def check_columns(self, columns: Iterable[str], products: Iterable[str]) -> None:
        """Refuses a rule of these products that tests a column which the policies do not have."""
        known = {*BUILT_IN_FACTS, *(column for column in columns if not column.startswith("_"))}
        for code in products:
            for assumption in self.plans[code].assumptions.values():
                for fact in (condition.fact for rule in assumption.rules for condition in rule.conditions):
                    if fact not in known:
                        hint = suggestion(fact, {*known, *ANSWERS})
                        raise SettingsError(f"{assumption.place}: {fact} is not a key or a policy column. {hint}")


def parse_products(document: Document) -> Products:
    products = parse(dict[str, Product], document, PRODUCTS_FILE)
    if not products:
        raise SettingsError(f"{PRODUCTS_FILE} has no products. Add one, under a heading such as [TERM].")
    seen: dict[str, str] = {}
    for code in products:
        if seen.setdefault(squash(code), code) != code:
            raise SettingsError(
                f"{PRODUCTS_FILE}: {seen[squash(code)]} and {code} differ only in case or punctuation, "
                "which extracts do not keep. Rename one."
            )
    return dict(sorted(products.items()))


def resolve(
    products_document: Document,
    basis_file: str,
    basis_document: Document,
    find_table: Callable[[str], RateTable],
) -> Assumptions:
    """Cascades the basis by key: default, then segment, then product."""
    products = parse_products(products_document)
    basis = parse(Basis, basis_document, basis_file)
    segments = {product.segment for product in products.values()}
    named = [(f"segment.{name}", "segment", name) for name in basis.segment]
    named += [(f"product.{name}", "product", name) for name in basis.product]
    for heading, scope in basis.company_level().items():
        named += [(heading, level, name) for level in ("segment", "product") for name in getattr(scope, f"{level}s")]
    for heading, level, name in named:
        if name not in (known := segments if level == "segment" else set(products)):
            raise SettingsError(
                f"{basis_file}, [{heading}]: {PRODUCTS_FILE} has no {level} {name}. {suggestion(name, known)}"
            )
    plans = {code: _plan(code, product, basis, basis_file) for code, product in products.items()}
    tables: dict[str, RateTable] = {}
    for assumption in (assumption for plan in plans.values() for assumption in plan.assumptions.values()):
        _check_product_conditions(assumption, products)
        for table in {rule.table for rule in assumption.rules if rule.table} - tables.keys():
            try:
                tables[table] = find_table(table)
            except LookupError as error:
                raise SettingsError(f"{assumption.place}: {error}") from None
    documents = {PRODUCTS_FILE: products_document, basis_file: basis_document}
    assumptions = Assumptions(basis_file, documents, plans, dict(sorted(tables.items())), basis)
    _refuse_double_cover(assumptions)
    refuse_idle_settings(basis, basis_file, products)
    return assumptions


def _refuse_double_cover(assumptions: Assumptions) -> None:
    first: dict[tuple[str, str], str] = {}
    for heading, scope in assumptions.company_level.items():
        kind = heading.partition(".")[0]
        for code in assumptions.covered_by(scope) if kind != "global_reserve" else ():
            if first.setdefault((kind, code), heading) != heading:
                raise SettingsError(
                    f"{assumptions.basis_file}: [{first[kind, code]}] and [{heading}] both cover {code}, "
                    "which would count it twice. Narrow one with segments or products."
                )


def _plan(code: str, product: Product, basis: Basis, basis_file: str) -> Plan:
    nearest_first = {
        f"{basis_file} [product.{code}]": basis.product.get(code, Section()),
        f"{basis_file} [segment.{product.segment}]": basis.segment.get(product.segment, Section()),
        f"{basis_file} [default]": basis.default,
    }

    def find(key: str, sections: Mapping[str, Section | Product]) -> Assumption:
        for source, section in sections.items():
            if rules := getattr(section, key):
                marked = section.illustrative
                return Assumption(key, rules, source, marked if isinstance(marked, bool) else key in marked)
        if key in REQUIRED and product.nature.projected:
            raise SettingsError(
                f"{basis_file} has no {key} for product {code}. "
                f"Add it under [default], [segment.{product.segment}] or [product.{code}]."
            )
        return Assumption(key, () if key in NEVER_NIL else (Rule(value=DEFAULTS.get(key, 0.0)),), None)

    assumptions = {key: find(key, nearest_first) for key in RATES_OF_BASIS}
    assumptions |= {key: find(key, {f"{PRODUCTS_FILE} [{code}]": product}) for key in RATES_OF_PRODUCT}
    age_basis, prudent = (
        next((getattr(each, key) for each in nearest_first.values() if getattr(each, key) is not None), None)
        for key in ("age_basis", "prudent_withdrawals")
    )
    return Plan(code, product, age_basis == "last_birthday", bool(prudent), assumptions)


def _check_product_conditions(assumption: Assumption, products: Products) -> None:
    for condition in (condition for rule in assumption.rules for condition in rule.conditions):
        if condition.fact == "fund" and assumption.name != "fund_growth":
            raise SettingsError(f"{assumption.place}: only fund_growth can test fund, as a policy may hold several.")
        if isinstance(condition, OneOf) and condition.fact == "product":
            for code in set(condition.texts) - products.keys():
                raise SettingsError(
                    f"{assumption.place}: product {code!r} is not in {PRODUCTS_FILE}. {suggestion(code, products)}"
                )
