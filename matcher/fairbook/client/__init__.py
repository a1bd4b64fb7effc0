"""The SDK. Its public names are those that `fairbook` exports."""
