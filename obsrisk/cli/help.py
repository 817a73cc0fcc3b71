"""Help that says which options take a value, and not what Python calls that value's type."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _without_types(command: Any, context: Any) -> None:
    for parameter in command.get_params(context):
        if parameter.param_type_name == "option":
            parameter.metavar = "" if parameter.is_flag else "VALUE"
        else:  # an argument's metavar is its name, so its type has no setting
            parameter.display_type_rich = lambda ctx: None


class PlainCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _without_types(self, ctx)
        super().format_help(ctx, formatter)


class PlainGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _without_types(self, ctx)
        super().format_help(ctx, formatter)
