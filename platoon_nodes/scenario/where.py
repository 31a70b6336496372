"""The key `where`, which keeps some rows of a file."""

from typing import Annotated

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import Invalid, listing, text
from platoon_nodes.tables.choices import conditions


def _where(value: object) -> dict[str, str]:
    if isinstance(value, dict) and not all(
        isinstance(x, str | int | float) for x in value.values()
    ):
        raise Invalid("expected one value for each column, as in {vehicle: 3}")
    try:
        return conditions(value if isinstance(value, dict | str) else listing(text)(value))
    except InputError as error:
        raise Invalid(str(error)) from None


Where = Annotated[dict[str, str] | None, _where]
