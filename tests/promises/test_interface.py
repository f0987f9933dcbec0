"""Public names, signatures and flags are promises. Add lines to interface.txt; change none."""

import inspect
from pathlib import Path

import pulsexr as px
from pulsexr.cli import main


def interface():
    modules = [getattr(px, name) for name in px.__all__]
    for module in (px, *filter(inspect.ismodule, modules)):
        for name in module.__all__:
            member, label = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isfunction(member):
                yield label
                continue
            for place, parameter in enumerate(
                inspect.signature(member).parameters.values()
            ):
                bare = parameter.replace(annotation=parameter.empty)
                ordered = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
                yield f"{label}({f'{place}: ' * ordered}{bare})"
    for name, command in main.commands.items():
        for flag in command.params:
            choices = [
                f"={choice}" for choice in getattr(flag.type, "choices", [])
            ] or [""]
            for word in (*flag.opts, *flag.secondary_opts):
                yield from (f"pulsexr {name} {word}{choice}" for choice in choices)


def test_the_interface_is_what_was_promised():
    promised = Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines()
    assert not set(promised) - set(interface()), "a promise is broken"
    assert not set(interface()) - set(promised), "add what is new to interface.txt"
