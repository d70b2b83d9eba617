from tests.support.web import site, unstarted  # noqa: F401
