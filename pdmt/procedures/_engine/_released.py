"""The names and aliases that the methods of ``adjust`` had in release 0.1.0.

Users could register any other name, so a later method of pdmt must give way to theirs. Never add to this list.
"""

_NAMES = """
adbh_sd adbh_su addow ahsd ahsu b bh bky bl bonferroni br by ctf_adapted ctf_bh ctf_bonferroni ctf_gaussian ctf_nu
dbh_sd dbh_su dbl dbr dby fdp_exact fdp_markov fdp_pairwise fdr fdr_bh fdr_by fdr_gbs fdr_tsbh fdr_tsbky gbh gbs
guo_romano h hbr heyse hgr hlr ho hochberg holm holm_sidak hommel hpb hs hsd hsu hsu_plugin hzz ihw lehmann_romano maxt
minp mwbh none nu pro1 pro2 qvalue rbh regional_holm romano_wolf s saddow sh sidak sidaksd sidakss simes_hochberg
step_down step_up storey tarone tarone_bh tarone_by treebh tsbh westfall_young
"""
RELEASED_NAMES = frozenset(_NAMES.split())
