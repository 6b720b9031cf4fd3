"""Finds the commas and the words that give a text a second reading.

A comma may separate two arguments, or be part of a number, as in 1,000 and 99,5. The text is refused where
the second reading is the likely one, and gets a warning where it is only possible.

A word such as `mod` or `where` may be a parameter in a product without a *, or be meant as English. No such
word is reserved. It is refused only where its position suggests English.
"""

import inspect
import re
import warnings
from collections.abc import Iterator

from mellin.runtime.errors import AmbiguousInputWarning
from mellin.syntax.tokens import (
    BRACKET_PAIRS,
    MULTIPLICATIVE_OPERATORS,
    SIGNS,
    Token,
    TokenStream,
    describe_position,
    tokenize,
)


def check_separators(stream: TokenStream, separators: list[Token]) -> None:
    """Refuse the separators of one call if a comma among them is most likely part of a number.

    That is so in max(S - 1,000), where digits with a leading 0 follow the comma. It is also so for any comma
    between digits if the call's other commas are followed by a space, as in max(S - 1,5, 0), or if the text
    separates by semicolons, as in MAX(S - 1,5; 0).
    """
    commas = [separator for separator in separators if separator.kind == ","]
    spaced = any(stream.text[comma.end : comma.end + 1].isspace() for comma in commas)
    has_semicolons = bool(commas) and any(token.kind == ";" for token in stream.tokens)
    digits = re.compile(r"[0-9],[0-9]" if spaced or has_semicolons else r"[0-9],0[0-9]")
    for comma in commas:
        follows_number = stream.tokens[stream.tokens.index(comma) - 1].kind == "number"
        if follows_number and digits.match(stream.text, comma.start - 1):
            raise stream.error("ambiguous: write numbers like 1500.25, and a space after a comma", comma)
    if 0 < len(commas) < len(separators):
        raise stream.error("ambiguous: separate the arguments with commas or with semicolons", commas[0])


def comma_warning(text: str) -> str | None:
    """The warning for a text like max(S-99,5,0), which is also well formed with a decimal comma."""
    tokens = tokenize(text)
    for commas in _commas_of_variadic_calls(tokens):
        # With only one comma, a decimal comma would leave max or min with a single argument.
        for index in commas if len(commas) > 1 else ():
            if _splits_number(tokens, index) and not _follows_only_zero(tokens, index, commas):
                whole, comma, fraction = tokens[index - 1 : index + 2]
                return (
                    f"the comma in {whole.text},{fraction.text} separates two arguments: write"
                    f" {whole.text}.{fraction.text} for a decimal, or put a space after each comma"
                    f" ({describe_position(text, comma.start)})"
                )
    return None


def _commas_of_variadic_calls(tokens: list[Token]) -> Iterator[list[int]]:
    """For each call of max or min, in which one comma more goes unnoticed, the indices of its own commas."""
    open_calls: list[tuple[str, list[int]]] = []
    for index, token in enumerate(tokens):
        if token.kind in BRACKET_PAIRS:
            open_calls.append((tokens[index - 1].text.lower(), []))
        elif open_calls and token.kind == ",":
            _, commas = open_calls[-1]
            commas.append(index)
        elif open_calls and token.kind in BRACKET_PAIRS.values():
            function, commas = open_calls.pop()
            if function in ("max", "min"):
                yield commas


def _splits_number(tokens: list[Token], index: int) -> bool:
    """Whether the comma at this index could be a decimal comma. That of 100,0 is not taken for one."""
    whole, comma, fraction = tokens[index - 1 : index + 2]
    touching = whole.end == comma.start and comma.end == fraction.start
    are_numbers = whole.kind == fraction.kind == "number"
    return touching and are_numbers and (whole.text + fraction.text).isdigit() and fraction.text != "0"


def _follows_only_zero(tokens: list[Token], index: int, commas: list[int]) -> bool:
    """Whether the comma ends the only argument that is 0, and a sum follows it.

    That is the usual way to write a payoff that is never negative, as in max(0,90-S,S-110), and 0.90 is
    unlikely to be meant.
    """
    delimiters = {",", *BRACKET_PAIRS, *BRACKET_PAIRS.values()}
    zeros = {comma + side for comma in commas for side in (-1, 1) if tokens[comma + side].text == "0"}
    zero_arguments = {i for i in zeros if {tokens[i - 1].kind, tokens[i + 1].kind} <= delimiters}
    return zero_arguments == {index - 1} and tokens[index + 2].kind in SIGNS


CONNECTIVES = {"and": ("AND", "And"), "or": ("OR", "Or")}
"""The other spellings of `and` and `or`. Unlike those in lower case, they can name parameters."""


def _word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# English words that introduce a condition, and those that stand between, after and before operands.
CONDITION_WORDS = _word_set("if iff when whenever where unless while given provided case not")
_INFIX_WORDS = CONDITION_WORDS | _word_set(
    "else elif elseif elsif then for is are be in of to at on as by with within without until from into "
    "between above below over under inside outside than equals equal exceeds greater less more "
    "and or xor nor but except also such that the mod modulo div plus minus times divided multiplied "
    "per versus vs gt ge geq lt le leq eq ne neq cdot pays"
)
_POSTFIX_WORDS = _word_set(
    "otherwise elsewhere only endif squared cubed percent pct bp bps thousand million billion "
    "usd eur gbp jpy chf dollars euros"
)
_PREFIX_WORDS = _word_set("return pays the minus twice sin cos tan sinh cosh tanh erf log log2 log10")

_FUNCTION_WORDS = ("IF", "If", "NOT", "Not", "where")
"""The words among `_INFIX_WORDS` that are functions when a parenthesis follows."""


def is_keyword(stream: TokenStream, ahead: int = 0) -> bool:
    """Whether a word that follows an operand is an `if`, `else`, `in`, `AND` or `OR` of the grammar."""
    word, following = stream.word(ahead), stream.peek(ahead + 1).kind
    if word == "else":
        return "if" in stream.enclosing
    if word == "in":
        return following in BRACKET_PAIRS
    if word == "if" and following in SIGNS:
        return any(token.text == "else" for token in stream.tokens[stream.index + ahead :])
    is_infix = word in ("if", *CONNECTIVES["and"], *CONNECTIVES["or"])
    return is_infix and (stream.starts_operand(ahead + 1) or following == "not")


def check_adjacent_words(stream: TokenStream) -> None:
    """Refuse a product without a *, if the word on either side is more likely meant as English."""
    if stream.word(-1).lower() in _PREFIX_WORDS:
        raise stream.error(_misplaced_word_message(stream.word(-1)), stream.peek(-1))
    word = stream.word().lower()
    if word in _POSTFIX_WORDS or (word in _INFIX_WORDS and not _is_factor(stream)):
        raise stream.error(_misplaced_word_message(stream.word()))


def _is_factor(stream: TokenStream) -> bool:
    """Whether the next token, an infix word, has no second operand, as in `2 mod` or `S mod^2`."""
    following = stream.peek(1).kind
    is_call = following == "(" and stream.word() in _FUNCTION_WORDS
    if is_call or following in MULTIPLICATIVE_OPERATORS:
        return True
    is_unary = following in SIGNS and not stream.touches_previous(1) and stream.touches_previous(2)
    if stream.starts_operand(1) or is_unary or following == "not":
        return False
    # An `if` at the end is more likely an unfinished conditional than a parameter, except in `2 if`.
    has_conditional = {"if", "else"} <= {token.text for token in stream.tokens}
    is_multiple = stream.peek(-1).kind == "number" and not has_conditional
    return is_multiple or stream.word() not in ("if", "then", "else", "in")


def _misplaced_word_message(word: str) -> str:
    is_condition = word.lower() in CONDITION_WORDS | {"then", "else", "elif", "otherwise"}
    advice = "write 'a if condition else b'" if is_condition else "write signs and parentheses"
    return f"the word {word!r} is not understood here: {advice}, or * if it is a parameter"


def warn_of_ambiguity(message: str) -> None:
    """Warn that a text, which has been read, may have been meant in another way.

    The warning is attributed to the first caller outside this project. Python shows a warning only once for
    each line of code, so one that was attributed to a line of ours would be hidden from every later caller.
    """
    frame, stack_level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("mellin", "payoffs"):
        frame, stack_level = frame.f_back, stack_level + 1
    warnings.warn(message, AmbiguousInputWarning, stacklevel=stack_level)
