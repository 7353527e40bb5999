"""How the notes begin that say what came of each way to loosen. Reports look for them."""

SOFT, WILLING, EVEN = NOTES = ("With --soft", "With --willing", "With --load even")
