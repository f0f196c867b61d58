"""Help pages in the user's words, and the same under every version of typer."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup

_RANGE = re.compile(r"\s*\[x>=?\d+\]|x>=?\d+; ")


def _write_shipped_models(formatter: Any) -> None:
    from burstgen.codegen.read.sources import SHIPPED, shipped_models

    models = shipped_models()
    specs = sorted(path.stem for path in SHIPPED.glob("*.yaml") if path.stem not in models)
    with formatter.section("Shipped models, whose names can stand for MODEL"):
        formatter.write_text(f"{', '.join(models)}; and with a further spec, {', '.join(specs)}.")


class Group(TyperGroup):
    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_shipped_models(formatter)
        super().format_epilog(ctx, formatter)


class Command(TyperCommand):
    """typer would show an argument's Python type, and an option's range as a formula."""

    def _arguments(self) -> dict[str, Any]:
        arguments = (one for one in self.params if one.param_type_name == "argument")
        return {
            (one.metavar or str(one.name).upper()).strip("[].") + "..." * (one.nargs < 0): one
            for one in arguments
        }

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [
            *(name if one.required else f"[{name}]" for name, one in self._arguments().items()),
            "[OPTIONS]",
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Arguments"):
            formatter.write_dl([(name, one.help or "") for name, one in self._arguments().items()])
        records = (
            one.get_help_record(ctx) for one in self.get_params(ctx) if one.param_type_name == "option"
        )
        with formatter.section("Options"):
            formatter.write_dl([(name, _RANGE.sub("", text)) for name, text in filter(None, records)])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if "MODEL" in self._arguments():
            _write_shipped_models(formatter)


def texts_of(command: Callable[..., None]) -> dict[str, Any]:
    """From a docstring: a summary that is never cut off, and a page whose examples are never wrapped."""
    text = inspect.cleandoc(command.__doc__ or "")
    return {
        "short_help": text.partition("\n")[0],
        "help": re.sub(r"\n\nExample: ", "\n\n\b\nExample:\n  ", text),
    }
