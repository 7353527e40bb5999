"""What the axioms that give each agent a number to reach have in common."""

from fractions import Fraction

from attrs import frozen

from manna_core import Condition, Exact, Instance, Term, format_value, to_exact


@frozen
class Factor:
    """The α of an approximation: an amount counts α times, or 1/α times if it is negative."""

    alpha: Exact

    def of(self, amount: Exact) -> Exact:
        return to_exact(min(amount * self.alpha, Fraction(amount, self.alpha)))

    def most_met_by(self, own: Exact) -> Exact:
        """The highest amount of which `own` is the factor or more."""
        return -self.of(-own)

    def meets(self, own: Term, amount: Term) -> Condition:
        if self.alpha == 1:
            return own >= amount
        return (own >= self.alpha * amount) | (own >= amount / self.alpha)

    def words(self, amount: Exact) -> str:
        """What it does to this amount."""
        return f"{self.alpha if amount >= 0 else Fraction(1, self.alpha)} times"

    def remark(self, amount: Exact) -> str:
        """A clause for the end of a sentence that has just named the amount."""
        said = f", and {self.words(amount)} that is {format_value(self.of(amount))}"
        return "" if self.alpha == 1 else said

    def witness(self, amount: Exact) -> dict[str, Exact]:
        return {} if self.alpha == 1 else {"needed": self.of(amount)}


def proportional_share(instance: Instance, agent: int, parts: int | None = None) -> Exact:
    """Of each item once: by her entitlement, or one of so many parts."""
    weights, total = instance.entitlements, instance.unscale(instance.matrix[agent].sum())
    return total * (Fraction(1, parts) if parts else Fraction(weights[agent], sum(weights)))
