"""The columns of the tables that direct estimation writes."""

FIGURES = ["term", "estimate", "se", "lower", "upper", "deff", "records", "df", "status", "contributing"]
FIGURES += ["moe", "cv", "dominance", "p_value", "significant", "imputation_share", "reliability", "reason", "level"]
FIGURES += ["units"]
DIAGNOSTIC_COLUMNS = ["name", "domain", "records", "clusters", "kish", "icc", "cluster_size", "deff", "deff_ratio"]
IMPUTATION_COLUMNS = ["state", "item", "records", "imputed_records", "rate"]
COLUMNS = {
    "estimates": ["sample", "name", "domain", *FIGURES],
    "state_estimates": ["sample", "state", "name", "domain", *FIGURES],
    "comparison": ["sample", "name", "domain", "term", "design", "estimate", "se", "se_ratio", "deff", "df", "status"],
    "correlations": ["sample", "state", "name", "domain", "term", "period", "earlier", "lag", "correlation"],
    "diagnostics": ["sample", *DIAGNOSTIC_COLUMNS],
    "imputation": ["sample", *IMPUTATION_COLUMNS],
}
