def claims(content: object) -> bool:
    return False
