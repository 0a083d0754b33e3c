def as_spreadsheet_text(label: str) -> str:
    return label
