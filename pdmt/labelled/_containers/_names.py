"""What the name of a column says of its values."""

import re
from collections.abc import Hashable

# A column with one of these names comes before one that `is_usual_name` alone accepts.
USUAL_NAMES = ("p", "pval", "pvalue", "p_value", "p.value", "p-value", "p>|t|", "p_unc")

# In the attrs of a table that was read from a file: by column, the bound for which a "0.000" stood, if it is a p-value.
ROUNDED_ATTR = "mt_rounded_zeros"

# The spellings of R, statsmodels, SPSS, SAS, pingouin and GWAS tools, without spaces and punctuation.
_P = "p(val|vals|value|values)?"
_RAW = "(raw|nominal|nom|unc|uncorrected|unadjusted)?"
# SPSS and spreadsheets also in German, Dutch, French, Spanish, Portuguese, Italian, Chinese and Japanese.
_TRANSLATED = "p(wert|werte|waarde|valeur|valor|值|値)|(valeur|valor|valore)(de|di)?p"
_SIDES = "(([12]|one|two)(tailed|sided)|([12]|ein|zwei)seitig(es)?|(uni|bi)lat[eé]rale?)"
_SIG = f"(asymp|asymptotic|asymptotische|exact|exakte)?(sig{_SIDES}?|signifi(cance|kanz){_SIDES})|signifikanz"
_USUAL = re.compile(
    f"{_RAW}{_P}{_RAW}|(pr|prob|p)>(t|z|f|chi|chi2|chisq)|prob(t|f|chisq)|{_SIG}|{_SIDES}{_P}|{_P}{_SIDES}|{_TRANSLATED}"
)
_LOGARITHM = re.compile(f".*log10{_P}|(neg|minus|m|n)?log{_P}|n?lp|{_P}(neg|minus|m)?log(10)?|.*neglog10")
_CORRECTION = "(adj|adjust|adjusted|corr|corrected|fdr|fwe|fwer|bh|bonf|bonferroni|holm|sidak|tukey)"
_ADJUSTED = re.compile(
    f"{_P}{_CORRECTION}+|{_CORRECTION}+{_P}|(fdr)?q(val|vals|value|values)|fdr(bh|by)?|bonf(erroni)?"
)
# Tables often head a column of p-values with the name of the test alone.
_TEST = re.compile(
    "(students?|welchs?|paired)?ttest|([fzu]|chi2|chisq|chisquared?)test"
    "|(wald|lrt|anova|wilcox(on)?|mannwhitneyu?|kruskalwallis|fishers?(exact)?|logrank)(test)?"
)
_RATIO = re.compile(r"(a|adj|adjusted|crude)?(or|hr|i?rr)|.*ratio|relativerisk|fc|foldchange|exp(coef|b|beta|estimate)")


def _matches(pattern: re.Pattern[str], name: Hashable) -> bool:
    return isinstance(name, str) and pattern.fullmatch(re.sub(r"[^\w>]|_", "", name.lower())) is not None


def is_usual_name(name: Hashable) -> bool:
    return _matches(_USUAL, name)


def names_logarithm(name: Hashable) -> bool:
    return _matches(_LOGARITHM, name)


def names_adjusted_values(name: Hashable) -> bool:
    return _matches(_ADJUSTED, name)


def names_ratio(name: Hashable) -> bool:
    """Whether the name is that of a ratio itself, and not of its logarithm."""
    return _matches(_RATIO, name) and not re.search(r"(?i)(?<![a-z])(log|ln)|diff", str(name))


def mentions_pvalues(name: str) -> bool:
    """Whether the name mentions p-values, as "Men p", "p_wald", "T-test" or "Sig._2" do."""
    words = re.findall(r"[^\W_]+", re.sub(r"_\d+$", "", name))
    # Before any other word, "p" is as often a proportion, as in "p_hat" or "p_missing".
    if _matches(_TEST, "".join(words[1:] if words[:1] in (["p"], ["P"]) else words)):
        return True
    runs = ["".join(words[start : start + length]) for length in (1, 2) for start in range(len(words))]
    telling = [name, "".join(words), *words[-1:], *(run for run in runs if run.lower() != "p")]
    return any(map(is_usual_name, telling)) or any(run.lower() == "significance" for run in runs)
