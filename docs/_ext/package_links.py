"""Link a name such as `searches.Line` from any module's docstrings, as if written at the top level."""


def _resolve(app, env, node, text):
    if node.get("refdomain") != "py":
        return None
    target = f"{app.config.project}.{node['reftarget']}"
    return env.get_domain("py").resolve_xref(env, node.get("refdoc"), app.builder, "obj", target, node, text)


def setup(app):
    app.connect("missing-reference", _resolve)
    return {"parallel_read_safe": True}
