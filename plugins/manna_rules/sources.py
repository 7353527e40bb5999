"""Publications that several rules cite."""

ALEKSANDROV_WALSH = (
    "Aleksandrov and Walsh, Greedy Algorithms for Fair Division of Mixed Manna, arXiv:1911.11005"
)
BARMAN_ET_AL = "Barman et al. (2018), as described in arXiv:1911.11005"
