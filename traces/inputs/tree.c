struct node { int key; struct node *left, *right; };

int height(const struct node *n) {
    if (!n)
        return 0;
    int left = height(n->left), right = height(n->right);
    return 1 + (left > right ? left : right);
}
