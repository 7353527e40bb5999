"""Publications that several rules cite."""

ALEKSANDROV_WALSH = (
    "Aleksandrov and Walsh, Greedy Algorithms for Fair Division of Mixed Manna, arXiv:1911.11005"
)
BARMAN_ET_AL = "Barman et al. (2018), as described in arXiv:1911.11005"
ALEKSANDROV_WALSH_2020 = (
    "Aleksandrov and Walsh, Two Algorithms for Additive and Fair Division of Mixed Manna, "
    "arXiv:2007.04129"
)
AZIZ_ET_AL = (
    "Aziz, Caragiannis, Igarashi and Walsh, Fair Allocation of Combinations of Indivisible Goods "
    "and Chores"
)
