# Another workflow may take only some of our rules. Snakemake's inheritance then needs two repairs.
if workflow.modifier.rule_whitelist or workflow.modifier.rule_exclude_list:
    inherit = workflow.userule

    def inherit_or_declare(**options):
        """A rule that is left out must still be known, as a plain one is, since others name its files."""
        if options.get("from_module") or workflow.modifier.avail_rulename(options["name_modifier"]):
            return inherit(**options)
        return workflow.rule(name=options["name_modifier"])

    workflow.userule = inherit_or_declare
    if workflow.modifier.rule_whitelist:  # it needs _job too, even under the name of the one rule that it takes
        workflow.modifier.rule_whitelist.add("_job")
        workflow.modifier.allow_rule_overwrite = True
