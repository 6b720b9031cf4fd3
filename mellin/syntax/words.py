"""Words that are not factors. No name is reserved: what a word means depends on where it stands."""

from mellin.syntax.token_stream import CLOSERS, SIGNS, Cursor

CONNECTIVES = {"and": ("AND", "And"), "or": ("OR", "Or")}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CONDITIONS = _words("if iff when whenever where unless while given provided case not")
_LINKS = _CONDITIONS | _words(
    "else elif elseif elsif then for is are be in of to at on as by with within without until from into "
    "between above below over under inside outside than equals equal exceeds greater less more "
    "and or xor nor but except also such that the mod modulo div plus minus times divided multiplied "
    "per versus vs gt ge geq lt le leq eq ne neq cdot pays"
)
"""Words that stand between two operands."""
_ENDINGS = _words(
    "otherwise elsewhere only endif squared cubed percent pct bp bps thousand million billion "
    "usd eur gbp jpy chf dollars euros"
)
"""Words that stand after an operand."""
_BEGINNINGS = _words("return pays the minus twice sin cos tan sinh cosh tanh erf log log2 log10")
"""Words that stand before an operand."""
_CALLS = ("IF", "If", "NOT", "Not", "where")


def is_grammar(cursor: Cursor, ahead: int = 0) -> bool:
    """Whether a word that follows an operand is an `if`, `else`, `in`, `AND` or `OR` of the grammar."""
    word, following = cursor.word(ahead), cursor.peek(ahead + 1).kind
    if word == "else":
        return "if" in cursor.open
    if word == "in":
        return following in CLOSERS
    if word == "if" and following in SIGNS:
        return any(token.text == "else" for token in cursor.tokens[cursor.index + ahead :])
    is_infix = word in ("if", *CONNECTIVES["and"], *CONNECTIVES["or"])
    return is_infix and (cursor.starts_operand(ahead + 1) or following == "not")


def check_neighbours(cursor: Cursor) -> None:
    """Refuse a product without a sign, where the word on either side is more likely English."""
    if cursor.word(-1).lower() in _BEGINNINGS:
        raise cursor.error(_stray(cursor.word(-1)), cursor.peek(-1))
    word = cursor.word().lower()
    if word in _ENDINGS or (word in _LINKS and not _is_factor(cursor)):
        raise cursor.error(_stray(cursor.word()))


def opens_condition(cursor: Cursor) -> bool:
    """Whether the word before is one like the `if` of "if S > K"."""
    return cursor.word(-1).lower() in _CONDITIONS


def _is_factor(cursor: Cursor) -> bool:
    """Whether a linking word has nothing to link, as in `2 mod` or `S mod^2`."""
    following = cursor.peek(1).kind
    if following in ("*", "/", "^", "**", "raised") or (following == "(" and cursor.word() in _CALLS):
        return True
    is_unary = following in SIGNS and not cursor.touches(1) and cursor.touches(2)
    if cursor.starts_operand(1) or is_unary or following == "not":
        return False
    # A last `if` is more likely a conditional that was cut short, unless it is a plain multiple.
    has_conditional = {"if", "else"} <= {token.text for token in cursor.tokens}
    is_multiple = cursor.peek(-1).kind == "number" and not has_conditional
    return is_multiple or cursor.word() not in ("if", "then", "else", "in")


def _stray(word: str) -> str:
    is_condition = word.lower() in _CONDITIONS | {"then", "else", "elif", "otherwise"}
    advice = "write 'a if condition else b'" if is_condition else "write signs and parentheses"
    return f"the word {word!r} is not understood here: {advice}, or * if it is a parameter"
