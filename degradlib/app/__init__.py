"""The Streamlit page that ``degradlib app`` serves."""
