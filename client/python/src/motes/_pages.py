"""Puts the pages of a result together."""

from typing import Any


def merge_page(page: Any, whole: Any) -> None:
    """Lists grow, maps and messages merge entry by entry, and other fields are set."""
    for field, value in page.ListFields():
        entry = field.message_type
        if entry is not None and entry.GetOptions().map_entry:
            for key, item in value.items():
                if entry.fields_by_name["value"].message_type is None:
                    getattr(whole, field.name)[key] = item
                else:
                    merge_page(item, getattr(whole, field.name)[key])
        elif hasattr(value, "extend"):
            getattr(whole, field.name).extend(value)
        elif entry is not None:
            getattr(whole, field.name).SetInParent()
            merge_page(value, getattr(whole, field.name))
        else:
            setattr(whole, field.name, value)
