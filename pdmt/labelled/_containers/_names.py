"""What the name of a column says of its values."""

import re
from collections.abc import Hashable

# A column with one of these names comes before one that `is_usual_name` alone accepts.
USUAL_NAMES = ("p", "pval", "pvalue", "p_value", "p.value", "p-value", "p>|t|", "p_unc")

# The spellings of R, statsmodels, SPSS, SAS, pingouin and GWAS tools, without spaces and punctuation.
_P = "p(val|vals|value|values)?"
_RAW = "(raw|nominal|nom|unc|uncorrected|unadjusted)?"
_USUAL = re.compile(
    f"{_RAW}{_P}{_RAW}|(pr|prob|p)>(t|z|f|chi|chi2|chisq)|prob(t|f|chisq)|(asymp|exact)?sig([12](tailed|sided))?"
)
_LOGARITHM = re.compile(f".*log10{_P}|(neg|minus|m|n)?log{_P}|n?lp|{_P}(neg|minus|m)?log(10)?|.*neglog10")
_CORRECTION = "(adj|adjust|adjusted|corr|corrected|fdr|fwe|fwer|bh|bonf|bonferroni|holm|sidak|tukey)"
_ADJUSTED = re.compile(
    f"{_P}{_CORRECTION}+|{_CORRECTION}+{_P}|(fdr)?q(val|vals|value|values)|fdr(bh|by)?|bonf(erroni)?"
)


def _matches(pattern: re.Pattern[str], name: Hashable) -> bool:
    return isinstance(name, str) and pattern.fullmatch(re.sub(r"[^\w>]|_", "", name.lower())) is not None


def is_usual_name(name: Hashable) -> bool:
    return _matches(_USUAL, name)


def names_logarithm(name: Hashable) -> bool:
    return _matches(_LOGARITHM, name)


def names_adjusted_values(name: Hashable) -> bool:
    return _matches(_ADJUSTED, name)
