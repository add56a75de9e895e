"""The schemas as others read them: process descriptions, OpenAPI and the reference pages."""
